"""The stay-cables study, after He, Chen & Gu."""
