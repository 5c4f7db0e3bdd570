from arrowbench.cli import main

main()
