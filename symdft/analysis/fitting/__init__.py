"""From observed lives to laws, and to the uncertainty that they leave."""
