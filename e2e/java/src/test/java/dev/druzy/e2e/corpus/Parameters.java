package dev.druzy.e2e.corpus;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.sql.Timestamp;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Date;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.stream.Stream;
import org.apache.geode.cache.client.ClientCache;

/** Reads a case's bind parameters, as in "int 3; string open; set long 1,2". */
final class Parameters {
  private Parameters() {}

  static Object[] parse(ClientCache cache, String text) {
    return Stream.of(text.split("; ")).map(parameter -> one(cache, parameter)).toArray();
  }

  private static Object one(ClientCache cache, String parameter) {
    String[] words = parameter.split(" ", 2);
    String text = words.length > 1 ? words[1] : "";
    return switch (words[0]) {
      case "null" -> null;
      case "string" -> text;
      case "char" -> text.charAt(0);
      case "boolean" -> Boolean.valueOf(text);
      case "byte" -> Byte.valueOf(text);
      case "short" -> Short.valueOf(text);
      case "int" -> Integer.valueOf(text);
      case "long" -> Long.valueOf(text);
      case "float" -> Float.valueOf(text);
      case "double" -> Double.valueOf(text);
      case "decimal" -> new BigDecimal(text);
      case "bigint" -> new BigInteger(text);
      case "date" -> Date.from(Instant.parse(text));
      case "timestamp" -> Timestamp.from(Instant.parse(text));
      case "channel" -> Orders.channel(cache, text);
      case "order" -> Orders.order(cache, Integer.parseInt(text));
      case "address" -> Orders.address(cache, Integer.parseInt(text));
      case "item" -> Orders.item(cache, Integer.parseInt(text));
      case "customer" -> DataSet.customer(Integer.parseInt(text));
      // Equal to a stored part by its identity field alone.
      case "part" -> cache.createPdxInstanceFactory("shop.Part")
          .writeInt("id", Integer.parseInt(text)).markIdentityField("id").writeString("name", "other").create();
      case "list" -> new ArrayList<>(many(cache, text).toList());
      case "set" -> new HashSet<>(many(cache, text).toList());
      case "array" -> many(cache, text).toArray();
      case "ints" -> Stream.of(text.split(",")).mapToInt(Integer::parseInt).toArray();
      case "strings" -> text.split(",");
      case "map" -> new HashMap<>(Map.of(text.split(" ", 2)[0], one(cache, text.split(" ", 2)[1])));
      default -> throw new IllegalArgumentException("Unknown kind of parameter: " + parameter);
    };
  }

  private static Stream<Object> many(ClientCache cache, String text) {
    String[] words = text.split(" ", 2);
    return text.isEmpty() ? Stream.of() : Stream.of(words[1].split(",")).map(each -> one(cache, words[0] + " " + each));
  }
}
