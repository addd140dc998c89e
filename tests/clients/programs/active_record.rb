# ActiveRecord: migrations both ways, the schema dump, and models.
require "active_record"
require "stringio"
require "tmpdir"

def expect(actual, expected)
  raise "expected #{expected.inspect}, got #{actual.inspect}" unless actual == expected
end

def expect_error(kind)
  expect yield, kind
rescue kind
  nil
end

def schema
  ActiveRecord::SchemaDumper.dump(ActiveRecord::Base.connection, StringIO.new).string
end

class CreateBlog < ActiveRecord::Migration[6.1]
  def change
    enable_extension "hstore"
    create_table :authors, id: :uuid, comment: "Who writes" do |t|
      t.string :name, limit: 40, null: false, index: {unique: true}
      t.jsonb :profile, default: {}, index: {using: :gin}
      t.string :tags, array: true, default: []
      t.interval :patience
      t.hstore :links, default: {}
      t.timestamps
    end
    create_table :posts do |t|
      t.references :author, type: :uuid, foreign_key: {on_delete: :cascade}
      t.string :title
      t.integer :score, default: 0
      t.daterange :shown
      t.check_constraint "score >= 0", name: "fair_score"
    end
  end
end

class ReviseBlog < ActiveRecord::Migration[6.1]
  def change
    rename_column :posts, :title, :headline
    add_column :posts, :price, :decimal, precision: 8, scale: 2, default: 1.5, comment: "Net"
    change_column_null :posts, :score, false, 0
    reversible do |way|
      way.up { add_index :posts, "lower(headline)", where: "score > 0", name: "by_headline" }
      way.down { remove_index :posts, name: "by_headline" }
    end
    add_index :posts, [:score, :price], order: {score: :desc}, name: "by_score"
    rename_table :posts, :articles
  end
end

class Author < ActiveRecord::Base
  attribute :patience, :interval
  has_many :articles
end

class Article < ActiveRecord::Base
  belongs_to :author
end

ActiveRecord::Base.establish_connection(ENV["DATABASE_URL"])
ActiveRecord::Migration.verbose = false
db = ActiveRecord::Base.connection
migrations = [CreateBlog.new("CreateBlog", 1), ReviseBlog.new("ReviseBlog", 2)]
migrate = ->(way, version) { ActiveRecord::Migrator.new(way, migrations, db.schema_migration, version).migrate }
migrate.(:up, 1)
first = schema
migrate.(:up, 2)
migrate.(:down, 1)
expect schema, first
migrate.(:up, 2)
dumped = schema
['t.index "lower((headline)::text)", name: "by_headline", where: "(score > 0)"',
 'order: { score: :desc }', 't.check_constraint "score >= 0"', "using: :gin", 'comment: "Net"',
 'default: -> { "gen_random_uuid()" }', 't.string "tags", default: [], array: true',
 'add_foreign_key "articles", "authors", on_delete: :cascade'].each { |part| expect dumped[part] || dumped, part }
eval dumped
expect schema, dumped

ann = Author.create!(name: "Ann", profile: {city: "Oslo"}, tags: %w[a b], patience: 1.month + 2.hours)
week = Date.new(2024, 1, 1)...Date.new(2024, 1, 8)
ann.articles.create!([{headline: "One", score: 1, shown: week}, {headline: "Two", score: 2}])
expect [ann.reload.patience, ann.tags, ann.articles.first.shown], [1.month + 2.hours, %w[a b], week]
expect Article.joins(:author).where("profile @> ?", {city: "Oslo"}.to_json).group(:name).sum(:score), {"Ann" => 3}
ann.update!(links: {"home" => 'a "b"', "work" => nil})
expect Author.find_by("links ? 'work'").links, {"home" => 'a "b"', "work" => nil}
expect Author.eager_load(:articles).order("articles.score").limit(1).first.articles.size, 2
Article.upsert_all([{id: 1, score: 5}, {id: 9, score: 6}])
Article.transaction do
  expect_error(ActiveRecord::RecordNotUnique) { Author.transaction(requires_new: true) { Author.create!(name: "Ann") } }
  Article.lock.find(2).increment!(:score)
end
expect Article.order(:id).pluck(:score), [5, 3, 6]
expect_error(ActiveRecord::InvalidForeignKey) { Article.create!(author_id: SecureRandom.uuid) }

expect Article.find(1).score, 5
db.execute("ALTER TABLE articles ADD extra int")
expect Article.find(1).score, 5
db.reset_pk_sequence!("articles")
expect Article.create!.id, 10
db.truncate_tables("authors", "articles")
db.reset!
expect Article.count, 0
