"""How each kind of value is shown. `views.py` imports a file of this folder when its values first appear."""
