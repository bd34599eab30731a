"""Users' covariates and rows, validated and held in the form that the layers above use."""
