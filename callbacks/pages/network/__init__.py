"""The Network page: each method beside a reference, on one of the ready networks."""

from functools import partial

from callbacks.pages._page import Page
from callbacks.pages.network import exports
from callbacks.pages.network.running import network_job
from callbacks.pages.network.settings import NetworkSettings, read_network
from layouts.network.page import network_page

PAGE: Page[NetworkSettings] = Page(
    "network",
    "network",
    read_network,
    lambda settings, form: network_page(settings.setup.recipe, form),
    network_job,
    {
        "traces": exports.traces,
        "table": exports.table,
        "spikes": exports.spikes,
        "script": exports.script,
    },
    partial(network_job, may_draft=True),
)
