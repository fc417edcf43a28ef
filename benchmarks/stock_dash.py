"""The baseline: the same plots from the same solvers, on a page written the usual Dash way."""

import math
import sys
from typing import Any

from dash import Dash, Input, Output, dcc, html
from plotly.subplots import make_subplots

import solvers

METHODS = ("exponential-euler", "si-euler", "exponential-midpoint", "strang")
TRUTH = solvers.reference("hodgkin-huxley")

app = Dash(__name__)
slider = dcc.Slider(-2.3, 0.3, 0.025, value=math.log10(0.4), marks=None, updatemode="drag", id="h")
app.layout = html.Div([html.Div(slider, style={"width": 320}), dcc.Graph(id="plots")])


@app.callback(Output("plots", "figure"), Input("h", "value"))
def draw(log_h: float) -> Any:
    figure = make_subplots(2, len(METHODS), subplot_titles=METHODS)
    for column, method in enumerate(METHODS, start=1):
        for run in (TRUTH, solvers.simulate("hodgkin-huxley", method, 10**log_h)):
            every = slice(None, None, len(run.t) // 1600 + 1)
            figure.add_scatter(x=run["V"][every], y=run["n"][every], row=1, col=column)
            figure.add_scatter(x=run.t[every], y=run["V"][every], row=2, col=column)
    return figure


if __name__ == "__main__":
    app.run(port=int(sys.argv[1]))
