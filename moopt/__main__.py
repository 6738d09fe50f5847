from moopt.cli import main

main()
