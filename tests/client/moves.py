"""The scripted model's moves."""


def write(path, content):
    return {"tool": "Write", "input": {"file_path": f"$PROJECT/{path}", "content": content}}


def read(path):
    return {"tool": "Read", "input": {"file_path": f"$PROJECT/{path}"}}


def bash(command):
    return {"tool": "Bash", "input": {"command": command}}


def agent(name, prompt, background=False):
    call = {"description": name, "subagent_type": f"phasegate:{name}", "prompt": prompt}
    return {"tool": "Agent", "input": call | {"run_in_background": background}}


def say(text):
    return {"text": text}
