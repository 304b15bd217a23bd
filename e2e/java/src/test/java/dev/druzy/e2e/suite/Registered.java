package dev.druzy.e2e.suite;

import java.io.DataInput;
import java.io.DataOutput;
import java.io.IOException;
import org.apache.geode.DataSerializable;
import org.apache.geode.DataSerializer;
import org.apache.geode.Instantiator;

/** Classes that travel as a registered number. A reader that has not been told the number cannot decode them. */
public final class Registered {
  private Registered() {}

  public abstract static class Note implements DataSerializable {
    private static final long serialVersionUID = 1;

    private String text;

    Note(String text) {
      this.text = text;
    }

    @Override
    public void toData(DataOutput out) throws IOException {
      out.writeUTF(text);
    }

    @Override
    public void fromData(DataInput in) throws IOException {
      text = in.readUTF();
    }

    @Override
    public String toString() {
      return getClass().getSimpleName() + " " + text;
    }
  }

  public static final class EarlyNote extends Note {
    private static final long serialVersionUID = 1;

    EarlyNote(String text) {
      super(text);
    }
  }

  public static final class LateNote extends Note {
    private static final long serialVersionUID = 1;

    LateNote(String text) {
      super(text);
    }
  }

  public static final class NoteInstantiator extends Instantiator {
    public NoteInstantiator(Class<? extends DataSerializable> instantiated, int id) {
      super(instantiated, id);
    }

    @Override
    public DataSerializable newInstance() {
      return getInstantiatedClass() == EarlyNote.class ? new EarlyNote(null) : new LateNote(null);
    }
  }

  record Celsius(int degrees) {}

  record Metres(int length) {}

  public static final class CelsiusSerializer extends DataSerializer {
    public CelsiusSerializer() {}

    @Override
    public int getId() {
      return 21;
    }

    @Override
    public Class<?>[] getSupportedClasses() {
      return new Class<?>[] {Celsius.class};
    }

    @Override
    public boolean toData(Object value, DataOutput out) throws IOException {
      out.writeInt(((Celsius) value).degrees());
      return true;
    }

    @Override
    public Object fromData(DataInput in) throws IOException {
      return new Celsius(in.readInt());
    }
  }

  public static final class MetresSerializer extends DataSerializer {
    public MetresSerializer() {}

    @Override
    public int getId() {
      return 70_000;
    }

    @Override
    public Class<?>[] getSupportedClasses() {
      return new Class<?>[] {Metres.class};
    }

    @Override
    public boolean toData(Object value, DataOutput out) throws IOException {
      out.writeInt(((Metres) value).length());
      return true;
    }

    @Override
    public Object fromData(DataInput in) throws IOException {
      return new Metres(in.readInt());
    }
  }
}
