from datetime import date, timedelta

from django.contrib import admin
from django.contrib.auth.models import User
from django.contrib.postgres.aggregates import ArrayAgg, JSONBAgg, StringAgg
from django.contrib.postgres.search import SearchQuery, SearchVector
from django.db import IntegrityError, connection, transaction
from django.db.models import Avg, Count, Exists, F, OuterRef, Q, Subquery, Sum, Window
from django.db.models.functions import Now, Rank
from django.test import TestCase, TransactionTestCase
from django.urls import path

from .models import Author, Post

admin.site.register(Post, search_fields=["title", "author__name"], date_hierarchy="written")
urlpatterns = [path("admin/", admin.site.urls)]


class Queries(TestCase):
    def setUp(self) -> None:
        self.ann = Author.objects.create(name="Ann", tags=["a", "b"],
                                         profile={"home": {"floor": 3}, "pets": ["cat"]})
        self.ann.friends.add(Author.objects.create(name="Bob"))
        Post.objects.bulk_create(Post(author=self.ann, title=title, score=score)
                                 for score, title in enumerate(["Cats", "Running dogs", "Fish"]))

    def test_lookups(self) -> None:
        for lookup in ({"profile__home__floor__gt": 2}, {"profile__pets__0": "cat"},
                       {"profile__contains": {"pets": ["cat"]}}, {"profile__has_keys": ["home"]},
                       {"tags__overlap": ["b"]}, {"tags__len": 2}, {"tags__0_1": ["a"]},
                       {"name__iregex": "^a"}, {"friends__name__istartswith": "b"},
                       {"posts__written__gt": Now() - timedelta(days=1), "posts__score": 1}):
            self.assertEqual(Author.objects.get(**lookup), self.ann)

    def test_aggregates_and_subqueries(self) -> None:
        posts = Post.objects.filter(author=OuterRef("pk")).order_by("-score")
        found = Author.objects.filter(Exists(posts)).annotate(
            best=Subquery(posts.values("title")[:1]), mean=Avg("posts__score"),
            liked=Count("posts", filter=Q(posts__score__gt=0)),
            scores=ArrayAgg("posts__score", ordering="-posts__score"),
            names=JSONBAgg("name", distinct=True), joined=StringAgg("name", "+")).get()
        self.assertEqual((found.best, found.mean, found.liked, found.scores, found.names,
                          found.joined), ("Fish", 1, 2, [2, 1, 0], ["Ann"], "Ann+Ann+Ann"))
        ranks = Post.objects.annotate(rank=Window(Rank(), order_by=F("score").desc()))
        self.assertEqual([post.rank for post in ranks.order_by("id")], [3, 2, 1])
        self.assertEqual(Post.objects.order_by("author", "-score").distinct("author").count(), 1)

    def test_text_search(self) -> None:
        posts = Post.objects.annotate(words=SearchVector("title", config="english"))
        self.assertEqual(posts.get(words=SearchQuery("dog run", config="english")).score, 1)

    def test_changes(self) -> None:
        posts = list(Post.objects.select_related("author").select_for_update(of=["self"]))
        for post in posts:
            post.score = F("score") + 10
        Post.objects.bulk_update(posts, ["score"])
        Author.objects.bulk_create([Author(name="Ann")], ignore_conflicts=True)
        with self.assertRaisesMessage(IntegrityError, "one_feature"), transaction.atomic():
            Post.objects.update(featured=(date(2024, 1, 1), date(2024, 2, 1)))
        self.assertEqual(Post.objects.aggregate(total=Sum("score")), {"total": 33})
        self.assertEqual(self.ann.delete()[0], 6)

    def test_admin(self) -> None:
        self.client.force_login(User.objects.create_superuser("root"))
        self.assertContains(self.client.get("/admin/blog/post/?q=ann+fish"), "1 result")
        self.client.post("/admin/auth/group/add/", {"name": "Editors", "permissions": [1, 2]})
        self.assertContains(self.client.get("/admin/"), "Editors")


class Commits(TransactionTestCase):
    reset_sequences = True

    def test_foreign_keys_are_checked_at_commit_or_on_request(self) -> None:
        with transaction.atomic():
            Post.objects.create(author_id=1)
            Author.objects.create(name="Ann")
        with self.assertRaises(IntegrityError), transaction.atomic():
            Post.objects.create(author_id=2)
        with transaction.atomic():
            Post.objects.create(author_id=2)
            self.assertRaises(IntegrityError, connection.check_constraints)
            transaction.set_rollback(True)

    def test_an_iterator_outlives_commits(self) -> None:
        Author.objects.bulk_create(Author(name=str(n)) for n in range(5))
        self.assertEqual(sum(author.delete()[0] for author in Author.objects.iterator(2)), 5)
