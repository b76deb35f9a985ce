"""One solve of a routing problem: the code that joins the layers."""
