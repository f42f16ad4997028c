"""What a visitor has uploaded and chosen. It lives in their session and outlasts any page."""
