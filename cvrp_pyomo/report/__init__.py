"""Pictures and the HTML report. Only `pictures` imports matplotlib."""
