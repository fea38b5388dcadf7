"""The WebSocket server behind `phonecat serve`. Internal: its routes are the interface."""
