"""The ablation as the paper prints it, for one draw: mean, standard deviation and mean absolute error.

The paper labels the middle figure a variance, but its text shows that it is a standard deviation.
"""

# By decomposition and normalisation, for windows of 10, 20, 30 and 40 minutes and the whole series.
ABLATION = {
    "no, none": ("", "", "", "", "11.23/7.03/6.13"),
    "no, min-max": (
        "12.93/7.21/6.73",
        "12.64/7.49/6.94",
        "13.14/7.27/6.92",
        "12.71/7.39/6.82",
        "14.89/6.72/7.20",
    ),
    "no, z-score": (
        "13.06/6.98/6.49",
        "13.51/6.97/6.67",
        "12.97/7.00/6.52",
        "13.29/7.15/6.75",
        "14.84/6.73/7.23",
    ),
    "no, nonlinear": (
        "13.29/7.12/6.77",
        "12.86/7.24/6.66",
        "12.28/7.13/6.36",
        "13.17/7.07/6.63",
        "14.27/6.89/7.03",
    ),
    "yes, none": ("", "", "", "", "9.54/3.94/2.45"),
    "yes, min-max": (
        "14.12/4.24/4.75",
        "10.57/2.81/1.88",
        "8.88/2.51/1.95",
        "10.28/3.53/2.26",
        "16.97/4.94/7.38",
    ),
    "yes, z-score": (
        "10.09/2.87/1.58",
        "10.28/3.58/2.26",
        "10.63/3.90/2.55",
        "11.97/4.19/2.75",
        "16.83/5.90/7.96",
    ),
    "yes, nonlinear": (
        "10.78/2.98/1.53",
        "10.30/1.35/0.94",
        "10.78/1.49/1.25",
        "10.99/2.04/1.72",
        "13.38/6.72/6.04",
    ),
}
