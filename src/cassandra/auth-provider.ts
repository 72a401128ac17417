import { auth, errors } from 'cassandra-driver';

export interface Login {
  username: string | undefined;
  password: string | undefined;
}

/** Calls `login` for each new connection, where the driver's own provider keeps one password. */
export function createAuthProvider(login: () => Promise<Login>): auth.AuthProvider {
  const token = async () => {
    const { username, password } = await login();
    if (username === undefined || password === undefined) {
      const missing = username === undefined ? 'user name' : 'password';
      throw new errors.AuthenticationError(`no ${missing} is set`);
    }
    return Buffer.from(`\0${username}\0${password}`);
  };
  const authenticator: auth.Authenticator = {
    initialResponse(done: (error: unknown, token?: Buffer) => void) {
      token().then((bytes) => done(null, bytes), done);
    },
    evaluateChallenge(_: Buffer, done: (error: Error) => void) {
      done(new errors.AuthenticationError('the server wants more than a password'));
    },
    onAuthenticationSuccess: () => undefined,
  };
  // The driver insists on its own class.
  return Object.assign(new auth.PlainTextAuthProvider('', ''), {
    newAuthenticator: () => authenticator,
  });
}
