import sqlalchemy as sa

from app.database.connection import Database


def test_a_connection_that_is_in_use_at_the_close_is_closed_on_its_return(database_url):
    database, closed = Database(database_url), []
    with database.write(is_urgent=True) as session:
        sa.event.listen(session.get_bind(), "close", lambda *_: closed.append(True))
        database.close()
        assert (session.scalar(sa.select(1)), closed) == (1, [])
    assert closed == [True]
