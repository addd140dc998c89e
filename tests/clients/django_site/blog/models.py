"""With REVISED in the environment these are the models of a later release."""
import os

from django.contrib.postgres.constraints import ExclusionConstraint
from django.contrib.postgres.fields import ArrayField, DateRangeField
from django.contrib.postgres.indexes import GinIndex
from django.db import models
from django.db.models.functions import Lower

REVISED = "REVISED" in os.environ


class Author(models.Model):
    id = (models.BigAutoField if REVISED else models.AutoField)(primary_key=True)
    name = models.CharField(max_length=80 if REVISED else 40, unique=True)
    profile = models.JSONField(default=dict)
    tags = ArrayField(models.CharField(max_length=10), default=list)
    friends = models.ManyToManyField("self")

    class Meta:
        indexes = [GinIndex(fields=["profile"], name="by_profile"),
                   models.Index(Lower("name").desc(), name="by_name")]


class Post(models.Model):
    author = models.ForeignKey(Author, models.CASCADE, related_name="posts")
    title = models.CharField(max_length=80, db_index=not REVISED, null=not REVISED, default="")
    score = models.PositiveIntegerField(default=0)
    written = models.DateTimeField(auto_now_add=True)
    featured = DateRangeField(null=True)
    if REVISED:
        price = models.DecimalField(max_digits=8, decimal_places=2, default=1)

    class Meta:
        unique_together = [("author", "title", "score") if REVISED else ("author", "title")]
        constraints = [ExclusionConstraint(name="one_feature", expressions=[("featured", "&&")]),
                       models.UniqueConstraint(name="one_best", fields=["written"],
                                               condition=models.Q(score=100))]
