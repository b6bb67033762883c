"""`krl mcp`, through the protocol's official client."""

import asyncio
import contextlib
import json
import re

import pytest
from mcp import Client, MCPError, StdioServerParameters

pytestmark = pytest.mark.anyio

SCHEMA = "# Person\n  age: A Number\n  note: A String\n# Ines\n  self: A Person with age = 30"
ASKING = ["schema", "show", "find", "why", "why_not"]


@pytest.fixture
def anyio_backend():
    return "asyncio"


class Refusal(Exception):
    pass


class Agent:
    def __init__(self, client):
        self.client = client

    async def __call__(self, tool, /, **arguments):
        result = await self.client.call_tool(tool, arguments)
        if result.is_error:
            raise Refusal(result.content[0].text)
        assert json.loads(result.content[0].text) == result.structured_content
        return result.structured_content

    async def tools(self):
        return {tool.name: tool for tool in (await self.client.list_tools()).tools}

    async def people(self):
        return (await self("find", patterns=["A Person"]))["total"]


@pytest.fixture
def serve(tmp_path):
    @contextlib.asynccontextmanager
    async def serve(*arguments, **options):
        server = StdioServerParameters(command="krl", args=["mcp", *map(str, arguments)], cwd=tmp_path)
        async with Client(server, read_timeout_seconds=60, **options) as client:
            yield Agent(client)

    return serve


@pytest.mark.parametrize("mode", ["auto", "legacy"])
async def test_memory_lasts_and_explains_itself(serve, root, mode):
    arguments = [root / "kb/starter/main.krl", "--db", "memory.db"]
    async with serve(*arguments, mode=mode) as agent:
        read = await agent("read_text", name="mail", text="Acme hired Tom for 200,000.")
        assert (read["units"], read["printed"]) == (["Tom", "Hiring1"], "A high salary: 200000\n")
    async with serve(*arguments, mode=mode) as agent:
        why = await agent("why", unit="Tom", pattern="A Worker with city = Bergen")
        assert why["verdict"] == "YES" and "Acme hired Tom" in "\n".join(why["reasons"])
        assert (await agent("why_not", unit="Tom", pattern="A City"))["verdict"] == "NO"
        assert (await agent("forget", document="mail"))["removed"] == ["Tom", "Hiring1"]
        assert "finds nothing" in (await agent("why_not", rule="WorksWhereHired"))["reasons"][0]
        await agent("forget", rule="WorksWhereHired")
        assert "WorksWhereHired" not in str(await agent("schema"))


async def test_the_examples_that_the_tools_give_work(serve):
    async with serve() as agent:
        told = {name: tool.description for name, tool in (await agent.tools()).items()}
        await agent(
            "define", source=told["define"].partition("\n")[2] + "\n# Company\n  city: A City\n# Oslo"
        )
        assert "# Adult" in (await agent("schema"))["definitions"]
        _, rules, prototype = re.split(r"(?m)^(?:Adds|Then) .*\n", told["define_extractor"])
        await agent("define_extractor", name="hiring", rules=re.sub("(?m)^ +", "", rules))
        await agent("define", source=prototype)
        for tool in ["describe", "read_text", "why", "why_not", "forget"]:
            for example in re.findall(r"\{.*?\}", told[tool]):
                await agent(tool, **json.loads(example))
            for example in re.findall(r'\[".*"\]', told["find"]):
                await agent("find", patterns=json.loads(example))


async def test_errors_teach_and_change_nothing(serve):
    async with serve() as agent:
        await agent("define", source=SCHEMA)
        for tool, arguments, lesson in [
            ("describe", {"unit": "Tom", "description": "A Person with aeg = 3"}, "did you mean `age`"),
            ("describe", {"unit": "Ines", "description": "A Person with age = 31"}, '"overwrite": true'),
            ("describe", {"unit": "Tom", "description": "Person with age: 3"}, "A Person with age = 30"),
            (
                "define",
                {"source": "# Tom\n  self: A Person\n(Defun F () 1)\n(Error 1)"},
                "Nothing was changed",
            ),
            ("define", {"source": "(F)"}, "unknown function"),
            ("define_extractor", {"name": "x", "rules": "a -> ( b"}, "line 1"),
            ("find", {"pattern": "A Person"}, "missing field `patterns`"),
            ("schema", {"ofset": 1}, "unknown field `ofset`"),
            ("forget", {}, "exactly one"),
            ("forget", {"document": "unread"}, "no document"),
        ]:
            with pytest.raises(Refusal, match=re.escape(lesson)):
                await agent(tool, **arguments)
        assert (await agent("show", unit="Ines"))["lines"] == SCHEMA.splitlines()[-2:]
        assert await agent.people() == 1


async def test_answers_are_paged(serve):
    async with serve() as agent:
        loop = rf'(For i from 1 to 120 (Print "{"y" * 999}") (Create \A Person with age = !i; note = "{"x" * 9000}"/))'
        assert len((await agent("define", source=f"{SCHEMA}\n{loop}"))["printed"]) < 5000
        assert len((await agent("find", patterns=["A Person with age = ?a"]))["results"]) == 50
        ages, page = [], {"next_offset": 0}
        while "next_offset" in page:
            page = await agent("find", patterns=["A Person"], offset=page["next_offset"], limit=1000)
            assert len(json.dumps(page)) < 17_000
            ages += [row["age"] for row in page["results"]]
        assert ages == [30, *range(1, 121)]


async def test_calls_at_once_lose_nothing(serve):
    age = r"\The age from a Person thatIs Ines/"
    birthday = rf"(OverWrite {age} (Add1 (Seek {age})))"
    async with serve("--db", "memory.db") as agent:
        await agent("define", source=SCHEMA)
        calls = [agent("describe", description="A Person") for _ in range(40)]
        await asyncio.gather(*calls, *(agent("define", source=birthday) for _ in range(40)))
    async with serve("--db", "memory.db") as agent:
        assert (await agent.people(), (await agent("define", source=f"(Seek {age})"))["value"]) == (41, 70)


async def test_an_endless_call_runs_out_of_time(serve):
    async with serve("--timeout", 1) as agent:
        await agent("define", source=SCHEMA)
        with pytest.raises(Refusal, match="more than 1s in one call"):
            await agent("define", source="(Forget $Ines)\n(While T (Print 1))")
        assert await agent.people() == 1


async def test_an_endless_call_can_be_cancelled(serve):
    async with serve("--timeout", 600) as agent:
        await agent("define", source=SCHEMA)
        with pytest.raises(MCPError):
            await agent.client.call_tool(
                "define", {"source": "(Forget $Ines)\n(While T)"}, read_timeout_seconds=0.3
            )
        assert await agent.people() == 1


async def test_questions_and_read_only_servers_change_nothing(serve):
    sneaky = ["A Person with age = !(Progn (Create \\A Person/) 30)"]
    async with serve("--db", "memory.db") as writer:
        await writer("define", source=SCHEMA)
        async with serve("--db", "memory.db", "--read-only") as reader:
            assert list(await reader.tools()) == ASKING
            with pytest.raises(MCPError, match="no tool `forget`"):
                await reader("forget", unit="Ines")
            for agent in (writer, reader):
                assert (await agent("find", patterns=sneaky))["total"] == await agent.people() == 1
        assert [
            name for name, tool in (await writer.tools()).items() if tool.annotations.read_only_hint
        ] == ASKING


async def test_files_are_out_of_reach_unless_their_folder_is_allowed(serve, root, tmp_path):
    for name, text in {
        "in/a.txt": "Acme hired Tom.",
        "in2/b.txt": "Acme hired Maja.",
        "in2/c.vrules": "r -> a",
    }.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    (tmp_path / "in/link.txt").symlink_to(tmp_path / "in2/b.txt")
    (tmp_path / "in/folder").symlink_to(tmp_path / "in2")
    async with serve() as agent:
        assert "read_file" not in await agent.tools()
    async with serve(root / "kb/starter/main.krl", "--allow", "in") as agent:
        for path in ["../in2/b.txt", "link.txt", "folder", str(tmp_path / "in2/b.txt"), "missing.txt", "-"]:
            with pytest.raises(Refusal, match="in the allowed folders"):
                await agent("read_file", path=path)
        for form in ['(Load "in2/c.vrules")', '(Read "in2/b.txt")', '(Import "in2/b.txt" $Person)']:
            with pytest.raises(Refusal, match="turned off"):
                await agent("define", source=form)
        for rules in ["c <- in2/c.vrules\nr -> @c.r", "r : f{in2/b.txt}"]:
            with pytest.raises(Refusal):
                await agent("define_extractor", name="x", rules=rules)
        assert (await agent("read_file", path="."))["units"] == ["Tom", "Hiring1"]
        assert (await agent("forget", document="a.txt"))["removed"] == ["Tom", "Hiring1"]


async def test_the_manual(serve, root):
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", (root / "docs/mcp.md").read_text(), re.DOTALL))
    server = json.loads(blocks["json"])["mcpServers"]["memory"]
    assert [server["command"], server["args"][0]] == ["krl", "mcp"]
    calls = re.findall(r"> (\w+) (.*)\n(.*)", blocks["mcp"])
    async with serve(*server["args"][1:]) as agent:
        answers = [await agent(tool, **json.loads(arguments)) for tool, arguments, _ in calls]
    assert answers == [json.loads(call[2]) for call in calls] != []
