from cvrp_pyomo.cli.main import start

start()
