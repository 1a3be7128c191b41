"""Which paradigm replays a calibrated decoder."""

from collections.abc import Mapping
from typing import Any

from coadapt._support.errors import CoadaptError, unknown
from coadapt.core.agents.agent import Agent
from coadapt.core.catalog import make_agent, named_agents
from coadapt.core.estimators import is_estimator
from coadapt.core.paradigm import Replayer
from coadapt.core.registry import paradigms

USUAL = "csp_lda"
"""The decoder if neither it nor a paradigm is named, and no paradigm recognises the recordings."""


def replayers() -> dict[str, Replayer]:
    return {name: record.replayer for name, record in paradigms().items() if record.replayer}


def choose(
    decoder: Any, paradigm: str | None, train: list[Any], events: Any, arrays: Any
) -> tuple[str, Replayer, Agent]:
    """The paradigm's name, its replayer and the decoder.

    Where several paradigms have the decoder, one that recognises the recordings takes it. Failing that, an estimator
    goes to the paradigm of the usual decoder, and a name is refused.
    """
    able = replayers()
    if paradigm is not None:
        if paradigm not in able:
            raise unknown("paradigm to replay", paradigm, able)
        able = {paradigm: able[paradigm]}
    settings = dict(decoder) if isinstance(decoder, Mapping) else {"name": decoder}
    name = settings.get("name")
    having = [key for key, replayer in able.items() if _has(key, replayer, name)]
    if len(having) > 1 and train:
        having = [key for key in having if (test := able[key].recognises) and test(train, events, arrays)] or having
    if len(having) > 1 and (name is None or _is_estimator(name, able[having[0]])):
        having = [key for key in having if USUAL in _decoders(able[key])] or having
    if len(having) > 1:
        raise CoadaptError(f"Several paradigms have this decoder. Add --paradigm with one of: {', '.join(having)}.")
    if not having:
        raise _refusal(name, able)
    replayer = able[having[0]]
    if name is None:
        usual = USUAL if USUAL in _decoders(replayer) else replayer.game.default_decoder
        decoder = settings | {"name": replayer.default or usual}
    if isinstance(decoder, Mapping):
        decoder = {key: value for key, value in decoder.items() if key not in replayer.settings}
    if not isinstance(agent := make_agent(decoder, replayer.game, "decoder"), replayer.decoder):
        raise _refusal(name, able)
    return having[0], replayer, agent


def _decoders(replayer: Replayer) -> dict[str, type[Agent]]:
    named = named_agents(replayer.game, "decoder")
    return {name: cls for name, cls in named.items() if issubclass(cls, replayer.decoder)}


def _has(paradigm: str, replayer: Replayer, decoder: Any) -> bool:
    if isinstance(decoder, str):
        return decoder in _decoders(replayer)
    if hasattr(decoder, "as_decoder"):
        decoder = decoder.as_decoder()
    if isinstance(decoder, Agent | type):
        return issubclass(decoder if isinstance(decoder, type) else type(decoder), replayer.decoder)
    return paradigms()[paradigm].estimator_decoder is not None if is_estimator(decoder) else True


def _is_estimator(decoder: Any, replayer: Replayer) -> bool:
    """Whether it is one, the name that a user's file gave to one, or something else that names no paradigm."""
    return not isinstance(decoder, str) or is_estimator(getattr(_decoders(replayer)[decoder], "estimator", None))


def _refusal(decoder: Any, able: Mapping[str, Replayer]) -> CoadaptError:
    return unknown("calibrated decoder", decoder, {name for each in able.values() for name in _decoders(each)})
