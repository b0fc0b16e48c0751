"""`run`: checks what was asked for, opens the input, the chain and the outputs, and closes them whatever happens."""

import contextlib
import logging
import os
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from numba.core import event

from ..chain import Chain, as_chain, pipeline_names
from ..core.errors import UsageError
from ..display.controls import Controls, Link
from ..media.frames import Outcome, Source
from ..media.inputs import Input, Name, Number, OnProgress, checked_name, checked_rate, checked_segment
from ..media.read.reader import FileSource
from ..media.write.encoders import Encoding, checked_bitrate, checked_depth
from .counters import Report
from .delivery import Delivery
from .feed import Feed
from .loop import Loop
from .report_file import ReportFile
from .sinks import Sinks
from .switching import ChainSwitcher

if TYPE_CHECKING:
    from ..display.monitor import Monitor
    from ..quality.gain import Gain
    from ..quality.noise import Noise

log = logging.getLogger("streammorph")


def run(
    input: Name,
    output: Name | Sequence[Name] | None = None,
    chain: Chain | str | None = None,
    *,
    overwrite: bool = False,
    codec: str | None = None,
    crf: float | None = None,
    encoder_options: Mapping[str, str] | None = None,
    start: Number = 0,
    duration: Number | None = None,
    frames: int | None = None,
    stream: int | None = None,
    live: bool = False,
    size: tuple[int, int] | None = None,
    fps: Number | None = None,
    target_fps: Number | None = None,
    show: bool = False,
    serve: str | int | None = None,
    overlay: bool = False,
    add_noise: str | None = None,
    reference: Name | None = None,
    report: Name | None = None,
    progress: OnProgress | None = None,
    keep_grain: float | None = None,
    depth: int | None = None,
    bitrate: Number | str | None = None,
    insecure: bool = False,
    segment: Number | None = None,
    no_audio: bool = False,
    hardware: bool = False,
    chroma_strength: float | str | None = None,
) -> Report:
    """Filter a video, as `streammorph run` does; each argument is the option of that name. `docs/files.md` has more.

    `chain` is a `Chain`, chain text or a bundled pipeline's name. `progress` is called a few times a second with the
    frames done and the number expected. A `KeyboardInterrupt` is raised again once the output is safe.
    """
    given = Input(
        input,
        start=start,
        duration=duration,
        frames=frames,
        stream=stream,
        live=live,
        size=size,
        fps=fps,
        insecure=insecure,
        audio=not no_audio,
        hardware=hardware,
    )
    clean = None if reference is None else checked_name("reference", reference)
    inputs, target = [given.name, *filter(None, [clean])], checked_rate("target fps", target_fps)
    encoding = Encoding(codec, crf, encoder_options or {}, checked_depth(depth), checked_bitrate(bitrate), not no_audio)
    outputs = Sinks(output, inputs, encoding, overwrite, checked_segment(segment), hardware, insecure)
    chain = as_chain("auto" if chain is None else chain, keep_grain, chroma_strength)
    noise = _noise(add_noise)
    _check_viewers(show, serve)
    report_file = None if report is None else ReportFile(os.fspath(report), inputs, outputs.names, overwrite)
    with contextlib.ExitStack() as stack:
        stack.enter_context(outputs.claimed())
        if report_file:
            stack.enter_context(report_file.reserved())
        source = stack.enter_context(contextlib.closing(given.open()))
        if target and not source.info.live:
            raise UsageError("--target-fps is for live sources; add --live to play a file as one")
        references = None if clean is None else stack.enter_context(FileSource(clean, given.part, insecure=insecure))
        feed = Feed(source, noise, references, encoding.depth)
        controls = Controls(strength=chain.strength, is_watch_only=outputs.keeps_result and not source.info.live)
        monitor = None
        if show or serve is not None or overlay:
            monitor = stack.enter_context(contextlib.closing(_monitor(feed, controls, show, serve)))
        stack.enter_context(outputs.opened(source))
        switcher = stack.enter_context(contextlib.closing(_switcher(chain, controls, feed, target, bool(monitor))))
        is_watched = (show or serve is not None) and not outputs.names
        paced = not source.info.live and (is_watched or outputs.is_watched)
        delivery = Delivery(feed.first, outputs, monitor, overlay, paced, _gain(feed), lambda: _links(source, outputs))
        loop = Loop(feed, switcher, delivery, controls)
        compiling: list[float] = []
        with event.install_timer("numba:compiler_lock", compiling.append):
            loop.run(_ticker(progress, delivery, source), outputs.may_stall)
        if loop.is_stuck:
            outputs.abandon()
        # A viewer that quits ends a recording in good order, but leaves a file's result unfinished.
        if controls.quit.is_set() and controls.is_watch_only:
            loop.failure = loop.failure or KeyboardInterrupt()
        try:
            outputs.close(loop.outcome)
        except KeyboardInterrupt as interrupt:
            loop.failure = loop.failure or interrupt
        frames_in, waited = (
            (loop.input.frames_read, 0.0) if source.info.live else (delivery.counters.frames, sum(compiling))
        )
        result = delivery.counters.report(frames_in, switcher.weights, waited)
        result.update(input=source.info.name, outputs=outputs.locations, chain=chain.text)
        result.update(
            input_bytes=os.path.getsize(given.name) if os.path.isfile(given.name) else None, output_bytes=outputs.sizes
        )
        result.update(decoder=source.decoders.name, encoders=outputs.encoders)  # type: ignore[attr-defined]
        if segment is not None:
            result["segments"] = outputs.files
        if delivery.gain:
            result["psnr"] = Report(delivery.gain.psnr())
        if target:
            result["target_fps"] = Report(fps=float(target), chain=switcher.chain.text, **switcher.steps)
        if report_file and loop.outcome is not Outcome.FAILED:
            report_file.write(result)
    if loop.failure:
        if result.frames_out and outputs.locations and not isinstance(loop.failure, BrokenPipeError):
            places, dropped = " and ".join(outputs.locations), f"; {result.dropped} dropped" * bool(result.dropped)
            missed = "".join(f"; {link.name} missed frames" for link in outputs.links if link.failures)
            log.info(f"stopped after {result.frames_out} frames, which are in {places}{dropped}{missed}")
        raise loop.failure
    if outputs.failure:
        raise outputs.failure
    return result


def _links(source: Source, outputs: Sinks) -> tuple[Link, ...]:
    return Link(source.info.name, True, getattr(source, "reconnections", 0)), *outputs.links


def _noise(text: str | None) -> "Noise | None":
    if text is None:
        return None
    from ..quality.noise import Noise

    return Noise(text)


def _gain(feed: Feed) -> "Gain | None":
    from ..quality.gain import Gain

    return Gain(feed.first.picture) if feed.is_scored else None


def _check_viewers(show: bool, serve: str | int | None) -> None:
    """Before a camera is switched on."""
    if show:
        from ..display.window import check_screen

        check_screen()
    if serve is not None:
        from ..display.server import chosen_token, parse_address

        parse_address(str(serve))
        chosen_token()


def _monitor(feed: Feed, controls: Controls, show: bool, serve: str | int | None) -> "Monitor":
    from ..display.monitor import Monitor

    address = None if serve is None else str(serve)
    monitor = Monitor(feed.source.info, controls, show=show, serve=address, pipelines=pipeline_names())
    try:
        monitor.prepare(feed.first.picture, feed.is_scored)
    except BaseException:
        monitor.close()
        raise
    return monitor


def _switcher(
    chain: Chain, controls: Controls, feed: Feed, target: Fraction | None, is_monitored: bool
) -> ChainSwitcher:
    picture = feed.first.picture
    if not feed.source.info.live:
        # The overlay's first figures must not include the loading of kernels.
        return ChainSwitcher(chain, controls, picture if is_monitored else None)
    log.info(f"preparing {chain.name} for {picture.width}x{picture.height} before the capture starts")
    return ChainSwitcher(chain, controls, picture, float(target) if target else None)


def _ticker(progress: OnProgress | None, delivery: Delivery, source: Source) -> Callable[[], object] | None:
    if progress is None:
        return None
    return lambda: progress(delivery.counters.frames + delivery.dropped, source.info.expected_frames)
