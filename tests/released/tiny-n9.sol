Route #1: 2 8 7
Route #2: 3
Route #3: 4 6 1 5
Cost 3892
