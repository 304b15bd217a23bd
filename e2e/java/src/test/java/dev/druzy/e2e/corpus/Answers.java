package dev.druzy.e2e.corpus;

import java.lang.reflect.Array;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.nio.charset.StandardCharsets;
import java.time.Instant;
import java.util.Arrays;
import java.util.Collection;
import java.util.Date;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import java.util.zip.CRC32;
import org.apache.geode.cache.client.ServerOperationException;
import org.apache.geode.cache.query.SelectResults;
import org.apache.geode.cache.query.Struct;
import org.apache.geode.cache.query.types.CollectionType;
import org.apache.geode.cache.query.types.StructType;
import org.apache.geode.pdx.PdxInstance;

/** Writes what a query gave as one line of ASCII, which differs whenever an application could tell the difference. */
public final class Answers {
  private static final int LONGEST = 400;
  private static final int KEPT = 120;
  private static final Map<Class<?>, String> SUFFIXES = Map.of(Long.class, "L", Short.class, "S", Byte.class, "B",
      Float.class, "F", BigDecimal.class, "BD", BigInteger.class, "BI");

  private Answers() {}

  /** Rows are sorted unless their order counts. */
  public static String of(Object result, boolean ordered) {
    if (!(result instanceof SelectResults<?> results)) {
      return "value " + show(result);
    }
    CollectionType type = results.getCollectionType();
    String names = type.getElementType() instanceof StructType struct
        ? "<" + String.join(", ", struct.getFieldNames()) + ">" : "";
    Stream<String> rows = results.asList().stream()
        .map(row -> row instanceof Struct struct && !names.isEmpty() ? fields(struct) : show(row));
    String text = join("[", ordered ? rows : rows.sorted(), "]");
    return (ordered ? "ordered" : type.allowsDuplicates() ? "bag" : "set") + names + " " + shorten(text, results);
  }

  /** The exception, and the one that a server sent inside it. */
  public static String of(Exception thrown) {
    boolean wrapped = thrown instanceof ServerOperationException && thrown.getCause() != null;
    Class<?> kind = (wrapped ? thrown.getCause() : thrown).getClass();
    return "error " + (kind.isAnonymousClass() ? kind.getSuperclass() : kind).getSimpleName()
        + (wrapped ? "" : " in the client");
  }

  private static String shorten(String text, Collection<?> rows) {
    if (text.length() <= LONGEST) {
      return text;
    }
    CRC32 digest = new CRC32();
    digest.update(text.getBytes(StandardCharsets.US_ASCII));
    return "%s ... %d rows, crc %08x]".formatted(text.substring(0, KEPT), rows.size(), digest.getValue());
  }

  private static String show(Object value) {
    if (value instanceof String text) {
      return quote(text);
    } else if (value instanceof Character character) {
      return "char" + quote(character.toString());
    } else if (value instanceof Number) {
      return value + SUFFIXES.getOrDefault(value.getClass(), "");
    } else if (value instanceof Date date) {
      return (value.getClass() == Date.class ? "" : "sql") + value.getClass().getSimpleName()
          + "(" + Instant.ofEpochMilli(date.getTime()) + ")";
    } else if (value instanceof PdxInstance pdx) {
      return pdx(pdx);
    } else if (value instanceof Struct struct) {
      return "struct<" + String.join(", ", struct.getStructType().getFieldNames()) + ">" + fields(struct);
    } else if (value instanceof Map<?, ?> map) {
      return join("map(", map.entrySet().stream().map(e -> show(e.getKey()) + ": " + show(e.getValue())).sorted(), ")");
    } else if (value instanceof Map.Entry<?, ?> entry) {
      return "entry(" + show(entry.getKey()) + ", " + show(entry.getValue()) + ")";
    } else if (value instanceof List<?> list) {
      return join("list(", list.stream().map(Answers::show), ")");
    } else if (value instanceof Collection<?> all) {
      String kind = all instanceof SelectResults ? "results(" : all instanceof Set ? "set(" : "collection(";
      return join(kind, all.stream().map(Answers::show).sorted(), ")");
    } else if (value != null && value.getClass().isArray()) {
      return join(value.getClass().getSimpleName() + "(",
          IntStream.range(0, Array.getLength(value)).mapToObj(index -> show(Array.get(value, index))), ")");
    }
    return String.valueOf(value);
  }

  /** By its identity fields, or by all if it has none. */
  private static String pdx(PdxInstance pdx) {
    String name = pdx.getClassName().replaceAll(".*[.$]", "").replace("__GEMFIRE_JSON", "json");
    if (pdx.isEnum()) {
      return name + "." + pdx.getField("name");
    }
    List<String> identity = pdx.getFieldNames().stream().filter(pdx::isIdentityField).toList();
    return identity.isEmpty()
        ? join(name + "{", pdx.getFieldNames().stream().map(field -> field + ": " + show(pdx.getField(field))), "}")
        : name + identity.stream().map(field -> "#" + show(pdx.getField(field))).collect(Collectors.joining());
  }

  private static String fields(Struct struct) {
    return join("(", Arrays.stream(struct.getFieldValues()).map(Answers::show), ")");
  }

  private static String quote(String text) {
    return text.chars().mapToObj(c -> c < ' ' || c > '~' ? "\\u%04x".formatted(c) : Character.toString(c))
        .collect(Collectors.joining("", "'", "'"));
  }

  private static String join(String open, Stream<String> parts, String close) {
    return parts.collect(Collectors.joining(", ", open, close));
  }
}
