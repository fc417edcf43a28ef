"""The Network page: each method beside a reference, on one of the ready networks."""

from functools import partial

from callbacks.pages._page import Page
from callbacks.pages.network import exports
from callbacks.pages.network.running import network_job
from callbacks.pages.network.settings import NetworkSettings, read_network
from layouts.network.page import network_page

PAGE: Page[NetworkSettings] = Page(
    name="network",
    path="network",
    read=read_network,
    layout=lambda settings, form: network_page(settings.setup.preset, form),
    job=network_job,
    exports={
        "traces": exports.traces,
        "table": exports.table,
        "spikes": exports.spikes,
        "script": exports.script,
    },
    draft=partial(network_job, may_draft=True),
)
