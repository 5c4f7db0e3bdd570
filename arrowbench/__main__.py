from arrowbench.commands.cli import main

main()
