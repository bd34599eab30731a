from uncervals.cli import main

main()
