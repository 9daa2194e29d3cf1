from uq.cli import main

main()
