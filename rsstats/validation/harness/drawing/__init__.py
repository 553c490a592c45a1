"""What the plots of claims and of studies share. Matplotlib loads only when one is drawn."""
