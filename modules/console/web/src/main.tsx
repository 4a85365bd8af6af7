import { render } from 'preact';
import { App } from './app/App';
import { followLinks } from './app/router';

followLinks();
render(<App />, document.body);
