"""What talking to a broker can raise, what each error means, and whether trying again can help."""

from aiokafka import errors

# OSError covers timeouts and TLS. Pass what is caught to `raise_if_permanent` before trying again.
RETRIABLE_ERRORS: tuple[type[Exception], ...] = (errors.KafkaError, OSError)


class BrokerAbsent(OSError):
    """No broker answers. Trying again may help."""


class AccessRefused(Exception):
    """The broker does not accept us or what we ask, or we do not accept it. Trying again will not help."""


# Each text takes the name of what was refused.
_PERMANENT: dict[type[Exception], str] = {
    errors.TopicAuthorizationFailedError: (
        "Kafka's ACLs deny access to the topic {}. Grant Read on input topics, and Write to send to them; "
        "and Create, Read, Write, Delete and DescribeConfigs on the app's own topics"
    ),
    errors.GroupAuthorizationFailedError: "Kafka's ACLs deny access to the consumer group {}. Grant Read on it",
    errors.TransactionalIdAuthorizationFailed: (
        "Kafka's ACLs deny the transactional id {}. Grant Write on transactional ids that start with the app's name"
    ),
    errors.ClusterAuthorizationFailedError: (
        "Kafka's ACLs deny a request to the cluster. Grant Write on the topics, or before Kafka 2.8 IdempotentWrite"
    ),
    errors.InvalidSessionTimeoutError: (
        "the broker refuses `group_timeout`. Set it between the broker's group.min.session.timeout.ms "
        "and group.max.session.timeout.ms, which by default are 6s and 30m"
    ),
    errors.IncompatibleBrokerVersion: "the broker is too old, or lacks transactions ({})",
}
_PASSING: dict[type[Exception], str] = {
    errors.ProducerFenced: "another writer has taken over",
    errors.InvalidProducerEpoch: "another writer has taken over",
    errors.MessageSizeTooLargeError: "it is over the topic's max.message.bytes; raise that to 1048588",
    errors.GroupCoordinatorNotAvailableError: (
        "the cluster has no coordinator for groups or transactions. If that lasts, fewer brokers are up than its "
        "offsets.topic.replication.factor or transaction.state.log.replication.factor asks for"
    ),
    TimeoutError: "no answer in time",
}


def root_cause(error: BaseException) -> BaseException:
    """aiokafka wraps what fails in its background tasks in a bare KafkaError."""
    while type(error) is errors.KafkaError and error.__cause__:
        error = error.__cause__
    return error


def describe(error: BaseException) -> str:
    error = root_cause(error)
    for kind, text in (_PERMANENT | _PASSING).items():
        if isinstance(error, kind):
            return text.format(_subject(error))
    if isinstance(error, errors.BrokerResponseError) and error.description:
        return f"{error} ({error.description.rstrip('.')})"
    return str(error) or type(error).__name__


def raise_if_permanent(error: BaseException) -> None:
    if isinstance(root_cause(error), tuple(_PERMANENT)):
        raise AccessRefused(describe(error)) from None


def _subject(error: BaseException) -> str:
    """aiokafka names what was refused by a text, a partition, or a set of texts."""
    subject = error.args[0] if error.args else "that was asked for"
    if isinstance(subject, set | frozenset | list):
        return ", ".join(sorted(subject))
    return str(getattr(subject, "topic", subject)).removeprefix("Unable to get coordinator id for ")
