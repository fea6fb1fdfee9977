"""From sample files to a plan file."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from gcomp.errors import BadInputError
from gcomp.io.files import PathOrFile, name_of, reading, refuse_to_replace, writing
from gcomp.io.source import Source
from gcomp.pipeline.job import Job
from gcomp.registry import find_codec


def write_plan(
    samples: Sequence[PathOrFile], target: PathOrFile, codec: str, job: Job, options: Mapping[str, Any]
) -> None:
    trainer = find_codec(codec)
    job = replace(job, options=trainer.parse_options(options))
    current = None

    def sources() -> Iterator[Source]:
        nonlocal current
        for sample in samples:
            current = name_of(sample)
            refuse_to_replace(sample, target)
            with reading(sample) as file:
                source = Source(file)
            yield source
        current = None

    with writing(target) as output:
        try:
            output.write(trainer.train(sources(), job).encode())
        except BadInputError as error:
            error.path = error.path or current
            raise
