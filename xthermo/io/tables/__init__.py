"""Tables of points, as laboratories and spreadsheets save them."""
