"""Models, their statistics and their updates. Nothing here touches a file or a worker."""
