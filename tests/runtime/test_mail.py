from coop.protocol.wire.messages import Incumbent, Lease, PartialSolution
from coop.runtime.mail import PostOffice


def test_only_the_newest_of_a_type_from_one_sender_is_delivered():
    superseded = []
    post = PostOffice(lambda: 1.5, lambda envelope, older: superseded.append(older))
    post.post("a", "x", Incumbent([True], 3.0))
    post.post("a", "x", PartialSolution([1]))
    post.post("b", "x", Incumbent([True], 2.0))
    post.post("a", "x", Incumbent([True], 1.0))
    post.post("a", "y", Incumbent([True], 0.0))
    inbox = post.collect("x")
    assert [(mail.sequence, mail.sender, mail.time) for mail in inbox] == [
        (1, "a", 1.5),
        (2, "b", 1.5),
        (3, "a", 1.5),
    ]
    assert superseded == [None, None, None, 0, None]
    assert post.collect("x") == []


def test_leases_are_never_dropped():
    post = PostOffice(lambda: 0.0)
    for number in range(3):
        post.post("a", "x", Lease(number, (), 1, "plunge"))
    assert [mail.message.number for mail in post.collect("x")] == [0, 1, 2]
