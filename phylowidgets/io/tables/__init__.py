"""Tables as people save them, from text and from spreadsheets."""
