"""What figures share: panels, units and the head."""
