"""Other tools on the same cases and the same HiGHS. They need `pip install -e ".[peers]"`."""
