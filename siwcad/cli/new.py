"""`siwcad new`."""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

import siwcad
from siwcad.cli.console import print_findings, print_json, print_table, say
from siwcad.cli.options import Copper, Height, Json

_KEYS = {
    "material": "substrate.material",
    "er": "substrate.er",
    "tan_delta": "substrate.tan_delta",
    "height": "substrate.height",
    "copper": "substrate.copper",
    "passband": "spec.passband",
    "centre": "spec.centre",
    "bandwidth": "spec.bandwidth",
    "order": "spec.order",
    "return_loss": "spec.return_loss",
    "ripple": "spec.ripple",
    "max_loss": "spec.max_insertion_loss",
    "reject": "spec.reject",
    "zero": "spec.zeros",
    "topology": "filter.topology",
    "feed": "feed.type",
    "connector": "feed.connector",
    "fab": "fab.profile",
}
_REMARK = "What is stated here is kept, and siwcad chooses the rest."


def _option(words: str, *spellings: str) -> Any:
    return typer.Option(*spellings, help=words, show_default=False)


def command(
    template: Annotated[
        str | None, typer.Argument(help="Leave it out to list them, or to give a spec by flags.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="NAME.toml, if not given.")
    ] = None,
    material: Annotated[str | None, _option("A laminate, such as RO4003C.")] = None,
    er: Annotated[str | None, _option("Its εr, instead of a name.", "--er", "--dk")] = None,
    tan_delta: Annotated[str | None, _option("Its tan δ.", "--tan-delta", "--df")] = None,
    height: Height = None,
    copper: Copper = None,
    passband: Annotated[
        str | None, _option('9.75:10.25, or "902 to 928 MHz".', "--passband", "--band")
    ] = None,
    centre: Annotated[
        str | None, _option("With --bandwidth, instead of --passband.", "--centre", "--center")
    ] = None,
    bandwidth: Annotated[str | None, _option("Such as 5% or 500MHz.")] = None,
    order: Annotated[str | None, _option("Cavities; if not given, what --reject needs.")] = None,
    return_loss: Annotated[str | None, _option("In dB; 20 if not given.")] = None,
    ripple: Annotated[str | None, _option("In dB, instead of --return-loss.")] = None,
    max_loss: Annotated[str | None, _option("Most insertion loss, in dB.")] = None,
    reject: Annotated[
        list[str] | None, _option('"40 dB at 9 GHz", or "40 dB from 11 to 14 GHz". Repeatable.')
    ] = None,
    zero: Annotated[list[str] | None, _option("A transmission zero. Repeatable.")] = None,
    topology: Annotated[str | None, _option("The kind of filter.")] = None,
    feed: Annotated[str | None, _option("microstrip or gcpw.")] = None,
    connector: Annotated[str | None, _option("An edge-launch part.")] = None,
    fab: Annotated[str | None, _option("A fab's profile, such as jlcpcb-rf.")] = None,
    name: Annotated[str | None, _option("The base name of the board's files.")] = None,
    as_json: Json = False,
) -> None:
    """List the templates, write one to edit, or write a design from a few flags.

    For example: siwcad new --material RO4003C --height 20mil --centre 10 --bandwidth 5% --order 4
    """
    stated = {flag: value for flag, value in locals().items() if flag in _KEYS and value}
    if template is not None and (stated or name):
        raise siwcad.InputError("give a template or the flags of a spec, but not both")
    if stated or name:
        path, notes = _write(stated, name, output)
        if as_json:
            print_json(ok=True, file=path, notes=notes)
        else:
            print_findings((), notes)
            say(f"Wrote {path}. Now run: siwcad build {shlex.quote(str(path))} -o out")
    elif template is None and output is not None:
        names = ", ".join(siwcad.list_templates())
        raise siwcad.InputError(f"give a spec by flags (see --help), or name a template: {names}")
    elif template is None and as_json:
        print_json(ok=True, templates=siwcad.list_templates())
    elif template is None:
        print_table(list(siwcad.list_templates().items()))
    elif as_json:
        print_json(ok=True, file=siwcad.write_template(template, output))
    else:
        path = siwcad.write_template(template, output)
        say(f"Wrote {path}. Edit it, then run: siwcad build {path} -o out")


def _write(stated: dict[str, Any], name: str | None, path: Path | None) -> tuple[Path, list[str]]:
    from siwcad.api.templates import refuse_as_new_file
    from siwcad.core.names import file_stem
    from siwcad.design.slips import slip_notes, unit_slips
    from siwcad.parts.filters import topology_of

    values: dict[str, Any] = {"name": name or (path.stem if path else "filter")}
    path = path or Path(f"{file_stem(values['name'])}.toml")
    refuse_as_new_file(path)
    for flag, value in stated.items():
        section, key = _KEYS[flag].split(".")
        values.setdefault(section, {})[key] = value
    if not stated.keys() & {"passband", "centre", "bandwidth"}:
        raise siwcad.InputError("the band is missing; give --passband, or --centre and --bandwidth")
    places = {key: "--" + flag.replace("_", "-") for flag, key in _KEYS.items()}
    design = siwcad.design_from_values(values, places=places)
    if slips := unit_slips(design):
        raise siwcad.InputError([f"{places.get(key, key)}, {key}: {why}" for key, why in slips])
    topology = topology_of(design)
    has_order = stated.keys() & {"order", "reject", "zero"} or topology.order(design)
    if topology.tuned_keys and not has_order:
        raise siwcad.InputError("--order: missing; give it, or a --reject to find it from")
    siwcad.save_design(design, path, remarks=[_REMARK])
    return path, slip_notes(design)
