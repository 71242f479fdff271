"""The upgrade itself: what a release stores, and what it is asked."""
