from densemine.cli.launcher import main

main()
