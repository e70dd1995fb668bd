"""From typed rows and settings to the market's own records, with the checks that span rows."""
