"""Following a node tree's links as the renderer does: past reroutes and muted nodes."""

from collections.abc import Iterator
from typing import Any, TypeAlias

Node: TypeAlias = Any
Socket: TypeAlias = Any


def link_to(socket: Socket) -> Any:
    """The link that really feeds an input, or None."""
    link = next((link for link in socket.links if not link.is_muted), None)
    if link is None:
        return None
    node = link.from_node
    if node.type == "REROUTE":
        return link_to(node.inputs[0])
    if node.mute:
        inner = next((inner for inner in node.internal_links if inner.to_socket == link.from_socket), None)
        return inner and link_to(inner.from_socket)
    return link


def node_behind(socket: Socket) -> Node:
    link = link_to(socket)
    return link and link.from_node


def inputs_of(node: Node) -> list[Socket]:
    """A Mix node has sockets for every data type, and uses those of one."""
    return [socket for socket in node.inputs if socket.enabled]


def output_of(material: Any) -> Node:
    tree = material.node_tree
    return tree and (tree.get_output_node("CYCLES") or tree.get_output_node("EEVEE"))


def upstream(sockets: list[Socket], seen: set[Node] | None = None) -> Iterator[Node]:
    """Each node that feeds these inputs, depth first, and into node groups."""
    seen = set() if seen is None else seen
    for socket in sockets:
        node = node_behind(socket)
        if node is None or node in seen:
            continue
        seen.add(node)
        yield node
        if node.type == "GROUP" and node.node_tree:
            for end in node.node_tree.nodes:
                if end.type == "GROUP_OUTPUT" and end.is_active_output:
                    yield from upstream(inputs_of(end), seen)
        yield from upstream(inputs_of(node), seen)
