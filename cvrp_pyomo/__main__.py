from cvrp_pyomo.cli.main import main

main()
