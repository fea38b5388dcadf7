"""Compiling clients' phrase lists.

The compiler holds the GIL and its time depends on the list, so it runs in a process of its own,
where it delays no call and can be stopped. Run as a module, this file is that process.
"""

import asyncio
import json
import sys
from collections import OrderedDict
from contextlib import suppress

from phonecat.errors import PhonecatError
from phonecat.loaded import Grammar, loaded
from phonecat.model import Model
from phonecat.serve.limits import COMPILE_SECONDS, Refusal

_LISTS_KEPT = 32
_REFUSED = 2


class PhraseCompiler:
    def __init__(self, model: Model) -> None:
        self._model = loaded(model)
        self._turn = asyncio.Lock()
        self._recent: OrderedDict[tuple[str, ...], Grammar] = OrderedDict()

    async def compile(self, phrases: tuple[str, ...]) -> Grammar:
        if phrases not in self._recent:
            async with self._turn:
                if phrases not in self._recent:  # another call may have brought the same list
                    self._recent[phrases] = self._model.from_pack(await self._run(phrases))
        self._recent.move_to_end(phrases)
        if len(self._recent) > _LISTS_KEPT:
            self._recent.popitem(last=False)
        return self._recent[phrases]

    async def _run(self, phrases: tuple[str, ...]) -> bytes:
        pipe = asyncio.subprocess.PIPE
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-m", __name__, self._model.path),
            cwd=sys.prefix,  # `-m` would import from the folder that the server was started in
            stdin=pipe,
            stdout=pipe,
            start_new_session=True,
        )
        try:
            request = process.communicate(json.dumps(phrases).encode())
            output, _ = await asyncio.wait_for(request, COMPILE_SECONDS)
        except asyncio.TimeoutError:
            raise Refusal(
                f'"phrase_list" took over {COMPILE_SECONDS} s to compile. Send a shorter list.'
            ) from None
        finally:
            with suppress(ProcessLookupError):
                process.kill()
            await process.wait()
        if process.returncode == _REFUSED:
            raise Refusal(f'"phrase_list": {output.decode(errors="replace")}')
        if process.returncode:
            raise Refusal('"phrase_list" could not be compiled. The server\'s log says why.')
        return output


def _compile_standard_input(model_path: str) -> int:
    try:
        model = loaded(Model(model_path))
        content = model.pack(model.compiler.phrases(json.load(sys.stdin), loop=True))
    except PhonecatError as error:
        sys.stdout.buffer.write(str(error).encode(errors="replace"))
        return _REFUSED
    sys.stdout.buffer.write(content)
    return 0


if __name__ == "__main__":
    sys.exit(_compile_standard_input(sys.argv[1]))
