package dev.druzy.e2e.corpus;

import static dev.druzy.e2e.cluster.IndexSpec.hash;
import static dev.druzy.e2e.cluster.IndexSpec.key;
import static dev.druzy.e2e.cluster.IndexSpec.range;

import dev.druzy.e2e.cluster.IndexSpec;
import java.io.Serializable;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.IntFunction;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.client.ClientCache;
import org.apache.geode.cache.client.ClientRegionShortcut;
import org.apache.geode.pdx.JSONFormatter;
import org.apache.geode.pdx.PdxInstance;
import org.apache.geode.pdx.PdxInstanceFactory;

/** The regions that the corpus queries, each with the indexes that it has in an indexed set-up. */
public enum DataSet {
  ORDERS(range("by-id", "id"), key("by-ref", "ref"), range("by-status", "status"), range("by-total", "total"),
      hash("by-customer", "customerId"), range("by-serial", "serial"), range("by-weight", "weight"),
      range("by-placed", "placed"), range("by-note", "note"), range("by-discount", "discount"),
      range("by-city", "address.city"), range("by-stock", "stock[*]"), range("by-extras", "extras['wrap','card']"),
      range("by-sku", "i.sku").over("/orders o, o.items i"), range("by-tag", "t").over("/orders o, o.tags t")),
  CUSTOMERS(key("by-id", "id"), range("by-name", "name"), hash("by-city", "city"), range("by-tier", "tier")),
  /** Plain strings. */
  WORDS(range("by-word", "w").over("/words w")),
  /** Plain integers. */
  INTS(range("by-number", "n").over("/ints n")),
  /** Edge cases of floating point in {@code level}, and numbers of every class in {@code amount}. */
  READINGS(range("by-level", "level"), range("by-amount", "amount")),
  /** Two versions of one class: the second drops {@code legacy}, and adds {@code colour} and {@code rating}. */
  PARTS(range("by-name", "name"), range("by-colour", "colour"), range("by-rating", "rating")),
  /** JSON documents that differ in their fields. */
  DOCS(range("by-kind", "kind"), range("by-pages", "pages"), range("by-author", "author.name")),
  /** Every third entry is invalid. */
  HOLES(range("by-zip", "zip")),
  /** Values in Java's own serialization. */
  SEALED,
  VACANT(range("by-id", "id"));

  public record Parcel(int number) implements Serializable {}

  private static final List<String> NAMES = List.of("Ada", "Bo", "Cyd", "Dara", "Adam", "Eli", "Fay", "Gus");
  private static final List<String> CITIES = List.of("Oslo", "Lima", "Quito");
  private static final List<String> TEXTS = List.of("apple", "Apple", "apricot", "banana", "band", "", "it's",
      "100%", "a_c", "abc", "a.c", "caf\u00e9", "\u65e5\u672c", "\ud83d\ude00", "\uff5e", "apple", " pear ", "a\\c");
  private static final List<Double> LEVELS = List.of(0.0, -0.0, Double.NaN, Double.POSITIVE_INFINITY,
      Double.NEGATIVE_INFINITY, 1.5, -1.5, 0.1, 2.0, 1e300);
  private static final List<Number> AMOUNTS =
      List.of(2, 2L, 2.0, 2f, (short) 2, (byte) 2, 2.5, -7, 9_007_199_254_740_993L, 0.5f);
  private static final List<String> DOCUMENTS = List.of(
      "{'no': 1, 'kind': 'book', 'pages': 320, 'author': {'name': 'Ines', 'born': 1970}, 'topics': ['sea', 'war']}",
      "{'no': 2, 'kind': 'book', 'pages': 90, 'author': {'name': 'Olu', 'born': 1988}, 'topics': [], 'sold': true}",
      "{'no': 3, 'kind': 'film', 'minutes': 101.5, 'author': {'name': 'Ines'}, 'topics': ['sea'], 'sold': false}",
      "{'no': 4, 'kind': 'film', 'minutes': 88.25, 'author': null, 'topics': ['art'], 'views': 12345678901}",
      "{'no': 5, 'kind': 'atlas', 'pages': 70000, 'topics': ['sea', 'art'], 'plates': [{'n': 1}, {'n': 2}]}",
      "{'no': 6, 'kind': null, 'pages': 12, 'topics': ['war'], 'grid': [[1, 2], [3]]}",
      "{'no': 7, 'topics': [], 'type': 'memo', 'select': 3}");

  private final List<IndexSpec> indexes;

  DataSet(IndexSpec... indexes) {
    this.indexes = List.of(indexes);
  }

  String label() {
    return name().toLowerCase(Locale.ROOT);
  }

  List<IndexSpec> indexes() {
    return indexes;
  }

  public void fill(ClientCache cache, String path) {
    Region<Object, Object> region = cache.createClientRegionFactory(ClientRegionShortcut.PROXY).create(path);
    region.putAll(entries(cache));
    if (this == HOLES) {
      List.of(3, 6).forEach(region::invalidate);
    }
  }

  private Map<?, ?> entries(ClientCache cache) {
    return switch (this) {
      case ORDERS -> IntStream.rangeClosed(1, Orders.COUNT).boxed()
          .collect(Collectors.toMap(Orders::key, id -> Orders.order(cache, id)));
      case CUSTOMERS -> numbered(NAMES.size(), DataSet::customer);
      case WORDS -> numbered(TEXTS.size(), id -> TEXTS.get(id - 1));
      case INTS -> numbered(12, id -> id * id % 11 - 3);
      case READINGS -> numbered(LEVELS.size(), id -> cache.createPdxInstanceFactory("lab.Reading")
          .writeInt("id", id).markIdentityField("id").writeDouble("level", LEVELS.get(id - 1))
          .writeFloat("rough", LEVELS.get(id - 1).floatValue()).writeObject("amount", AMOUNTS.get(id - 1)).create());
      case PARTS -> numbered(8, id -> part(cache, id));
      case DOCS -> numbered(DOCUMENTS.size(), id -> JSONFormatter.fromJSON(DOCUMENTS.get(id - 1).replace('\'', '"')));
      case HOLES -> numbered(6, id -> Orders.address(cache, id % 4));
      case SEALED -> numbered(3, Parcel::new);
      case VACANT -> Map.of();
    };
  }

  static Customer customer(int id) {
    return new Customer(id, NAMES.get(id - 1), CITIES.get(id % 3), id % 4, id % 3 != 0);
  }

  static PdxInstance part(ClientCache cache, int id) {
    PdxInstanceFactory part = cache.createPdxInstanceFactory("shop.Part")
        .writeInt("id", id).markIdentityField("id").writeString("name", "part" + id % 3);
    return (id <= 4 ? part.writeLong("legacy", id * 10L)
        : part.writeString("colour", id % 2 == 0 ? "red" : "green").writeInt("rating", id - 5)).create();
  }

  private static Map<Integer, Object> numbered(int count, IntFunction<Object> value) {
    return IntStream.rangeClosed(1, count).boxed().collect(Collectors.toMap(id -> id, value::apply));
  }
}
