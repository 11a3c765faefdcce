"""Other people's formats. Nothing here knows of cases, plans or results."""
