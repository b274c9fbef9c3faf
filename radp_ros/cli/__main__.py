"""`python -m radp_ros.cli`."""

from radp_ros.cli import main

raise SystemExit(main())
