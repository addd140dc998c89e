"""Django, and SQLAlchemy with Alembic."""
import shutil
import sys
from pathlib import Path
from typing import Any

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata, produce_migrations
from alembic.migration import MigrationContext
from alembic.operations import Operations
from sqlalchemy import orm
from sqlalchemy.dialects import postgresql as pg

from common import HERE, run
from harness import Server


def test_django(empty: Server, tmp_path: Path) -> None:
    site = shutil.copytree(HERE / "django_site", tmp_path / "site")

    def manage(*words: str, **env: str) -> str:
        return run(empty, sys.executable, "-m", "django", *words, "--settings=settings",
                   cwd=site, env=env)

    manage("makemigrations", "blog")
    manage("migrate")
    empty.sql("""INSERT INTO blog_author VALUES (1, 'Ann', '{}', '{}');
                 INSERT INTO blog_post (author_id, title, score, written)
                 VALUES (1, 'a', 0, now())""")
    manage("makemigrations", REVISED="yes")
    manage("migrate", REVISED="yes")
    assert empty.sql("SELECT pg_typeof(author_id), title, price FROM blog_post") == "bigint|a|1.00"
    assert "No migrations to apply" in manage("migrate", REVISED="yes")
    models = manage("inspectdb")
    for line in ("id = models.BigAutoField(primary_key=True)", "profile = models.JSONField()",
                 "name = models.CharField(unique=True, max_length=80)",
                 "author = models.ForeignKey(BlogAuthor, models.DO_NOTHING)",
                 "price = models.DecimalField(max_digits=8, decimal_places=2)",
                 "unique_together = (('author', 'title', 'score'),)"):
        assert line in models, models
    assert "Ran 7 tests" in manage("test", "--noinput", REVISED="yes")
    manage("migrate", "blog", "zero", REVISED="yes")


def blog(revised: bool) -> tuple[Any, Any]:
    base: Any = orm.declarative_base()

    class Author(base):
        __tablename__ = "author"
        id = sa.Column(sa.Integer, sa.Identity(start=10), primary_key=True)
        name = sa.Column(sa.String(80 if revised else 40), unique=True, comment="In full")
        profile = sa.Column(pg.JSONB, server_default="{}")
        tags = sa.Column(pg.ARRAY(sa.Text))
        mood = sa.Column(sa.Enum("sad", "happy", name="mood"), server_default="sad")
        joined = sa.Column(sa.DateTime(timezone=True), server_default=sa.func.now())
        posts = orm.relationship("Post", order_by="Post.score")

    class Post(base):
        __tablename__ = "post"
        __table_args__ = (sa.CheckConstraint("score >= 0 AND score < 100", name="fair"),)
        id = sa.Column(sa.BigInteger, primary_key=True)
        author_id = sa.Column(sa.ForeignKey("author.id", ondelete="CASCADE" if revised else None))
        score = sa.Column(sa.Integer, nullable=not revised, index=revised)
        if revised:
            twice = sa.Column(sa.Integer, sa.Computed("score * 2"))

    return Author, Post


def migrate(engine: sa.engine.Engine, metadata: sa.MetaData) -> None:
    """Applies what Alembic's autogenerate proposes, after which it must find nothing."""
    with engine.begin() as db:
        context = MigrationContext.configure(
            db, opts={"compare_type": True, "compare_server_default": True})
        steps = produce_migrations(context, metadata).upgrade_ops.ops
        assert steps
        for step in steps:
            for operation in getattr(step, "ops", [step]):
                Operations(context).invoke(operation)
        assert compare_metadata(context, metadata) == []


def test_sqlalchemy_with_alembic(empty: Server) -> None:
    engine = sa.create_engine(empty.url, future=True, poolclass=sa.pool.NullPool)
    migrate(engine, blog(revised=False)[0].metadata)
    Author, Post = blog(revised=True)
    migrate(engine, Author.metadata)
    assert sa.inspect(engine).get_check_constraints("post") == [
        {"name": "fair", "sqltext": "(score >= 0) AND (score < 100)"}]

    with orm.Session(engine) as session:
        session.add(Author(name="Ann", profile={"home": {"floor": 3}}, tags=["a"],
                           posts=[Post(score=1), Post(score=2)]))
        with pytest.raises(sa.exc.IntegrityError), session.begin_nested():
            session.add(Post(score=-1))
        upsert = pg.insert(Author).values([{"name": "Ann"}, {"name": "Bob"}]).on_conflict_do_update(
            index_elements=["name"], set_={"mood": "happy"}).returning(sa.column("xmax") == 0)
        assert session.scalars(upsert).all() == [False, True]
        session.commit()
        ann = session.query(Author).options(orm.joinedload(Author.posts)).filter(
            Author.profile["home", "floor"].as_integer() == 3, Author.tags.any("a"),
            Author.posts.any(Post.twice == 4)).with_for_update(of=Author).first()
        assert (ann.id, ann.mood, [post.twice for post in ann.posts]) == (10, "happy", [2, 4])
        assert [post.score for post in session.query(Post).order_by("id").yield_per(1)] == [1, 2]
    Author.metadata.drop_all(engine)
