package dev.druzy.e2e.corpus;

import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import org.apache.geode.cache.client.ClientCache;
import org.apache.geode.cache.client.internal.ExecutablePool;
import org.apache.geode.cache.client.internal.QueryOp;
import org.apache.geode.cache.query.QueryException;
import org.apache.geode.cache.query.Struct;

/** Queries for tests that work out their own expectations. */
public final class Oql {
  private Oql() {}

  /** A row with several columns is a list. */
  public static List<Object> rows(ClientCache cache, String query, Object... parameters) {
    try {
      List<Object> rows = new ArrayList<>();
      for (Object row : (Collection<?>) cache.getQueryService().newQuery(query).execute(parameters)) {
        rows.add(row instanceof Struct struct ? List.of(struct.getFieldValues()) : row);
      }
      return rows;
    } catch (QueryException e) {
      throw new IllegalStateException(query, e);
    }
  }

  /** Goes round the client's own parser. */
  public static Collection<?> unparsed(ClientCache cache, String query, Object... parameters) {
    return QueryOp.execute((ExecutablePool) cache.getDefaultPool(), query, parameters);
  }

  /** Asks by a hint, since the client's parser does not know EXPLAIN. */
  public static String plan(ClientCache cache, String query, Object... parameters) {
    String explained = query.startsWith("<HINT ") ? query.replace("<HINT ", "<HINT 'explain', ")
        : "<HINT 'explain'> " + query;
    return String.join("\n", rows(cache, explained, parameters).stream().map(String.class::cast).toList());
  }
}
