package dev.druzy.e2e.cluster;

import com.fasterxml.jackson.annotation.JsonInclude;

/** One of a Region's indexes. With a null {@code from}, the expression is about the region's values. */
@JsonInclude(JsonInclude.Include.NON_NULL)
public record IndexSpec(String name, String type, String expression, String from) {
  public static IndexSpec range(String name, String expression) {
    return new IndexSpec(name, "Range", expression, null);
  }

  public static IndexSpec hash(String name, String expression) {
    return new IndexSpec(name, "Hash", expression, null);
  }

  public static IndexSpec key(String name, String expression) {
    return new IndexSpec(name, "Key", expression, null);
  }

  public IndexSpec over(String clause) {
    return new IndexSpec(name, type, expression, clause);
  }
}
